"""What every part of the shop shares: its environments, and how a service is built and deployed."""

ENVIRONMENTS = ["dev", "stage", "prod"]

def destination(environment):
    """The attributes that say where a manifest target goes, by hand and by pull request."""
    return {
        "cluster": environment,
        "namespace": "shop-" + environment,
        "deploy_branch": "shop-" + environment,
        "protected": environment == "prod",
    }

def service(name, srcs, deps = []):
    """A Node.js service: an image, and for each environment its manifests and a golden test.

    Args:
      name: the service's name. NAME.jsonnet describes it.
      srcs: the files of its image, server.js among them.
      deps: the services whose address it reads.
    """
    pkg_tar(name = "layer", srcs = srcs, package_dir = "/app")

    # With no base, the example builds offline. To run it, set `base` to an oci_pull of a Node.js image.
    oci_image(
        name = "image",
        tars = [":layer"],
        entrypoint = ["node", "/app/server.js"],
        user = "1000",
    )

    jsonnet_library(
        name = name,
        srcs = [name + ".jsonnet"],
        deps = ["//deploy/lib"] + deps,
    )

    for environment in ENVIRONMENTS:
        target = "%s-%s" % (name, environment)
        jsonnet_to_json(
            name = target + "-json",
            src = name + ".jsonnet",
            outs = [target + ".json"],
            ext_strs = {"environment": environment},
            deps = [name],
        )
        k8s_object(
            name = target,
            template = target + "-json",
            images = {"$(registry)/shop/%s:%s" % (name, environment): ":image"},
            **destination(environment)
        )
        golden_test(
            name = target + "-test",
            src = target,
            golden = "golden/%s.yaml" % environment,
        )
