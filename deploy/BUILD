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
