load("//deploy:shop.bzl", "service")

package(default_visibility = ["//deploy:__subpackages__"])

service(
    name = "storefront",
    srcs = ["server.js"],
    deps = ["//deploy/catalog"],
)
