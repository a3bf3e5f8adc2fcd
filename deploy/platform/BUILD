load("//deploy:shop.bzl", "ENVIRONMENTS", "destination")

# What the services stand on, as a kustomize base with an overlay for each environment.
filegroup(
    name = "base",
    srcs = glob(["base/*"]),
)

[kustomize(
    name = "platform-" + environment,
    srcs = glob([environment + "/*"]),
    kustomization = environment + "/kustomization.yaml",
    visibility = ["//deploy:__pkg__"],
    deps = [":base"],
    **destination(environment)
) for environment in ENVIRONMENTS]

[golden_test(
    name = "platform-%s-test" % environment,
    src = "platform-" + environment,
    golden = "golden/%s.yaml" % environment,
) for environment in ENVIRONMENTS]
