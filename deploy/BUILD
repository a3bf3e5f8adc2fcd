load(":shop.bzl", "ENVIRONMENTS")

# The whole shop in one environment: bk run //deploy:dev.apply
[k8s_objects(
    name = environment,
    objects = [
        "//deploy/platform:platform-" + environment,
        "//deploy/catalog:catalog-" + environment,
        "//deploy/storefront:storefront-" + environment,
    ],
) for environment in ENVIRONMENTS]

pipeline(
    name = "release",
    src = "release.yaml",
)

# The same release for two CI systems. In your own repository the goldens would be
# .github/workflows/release.yml and .drone.yml, with their tests in the root package.
# The jobs need kubectl: pin it under "tools" in WORKSPACE.json.
CI = {
    "bk": "./bk",
    "secrets": ["KUBECONFIG_YAML"],
    "setup": ['mkdir -p ~/.kube && printenv KUBECONFIG_YAML >~/.kube/config'],
}

github_workflow(
    name = "github",
    environments = {"prod": "production"},
    pipeline = ":release",
    **CI
)

drone_pipeline(
    name = "drone",
    pipelines = [":release"],
    **CI
)

[golden_test(
    name = system + "-test",
    src = system,
    golden = "golden/%s.yml" % system,
) for system in ["github", "drone"]]
