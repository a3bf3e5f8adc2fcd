jsonnet_library(
    name = "lib",
    srcs = ["shop.libsonnet"],
    visibility = ["//deploy:__subpackages__"],
)
