load("//deploy:shop.bzl", "service")

package(default_visibility = ["//deploy:__subpackages__"])

service(
    name = "catalog",
    srcs = ["server.js"],
)
