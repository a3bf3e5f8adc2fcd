"""A group of .bzl files, for the tools that document them."""

def bzl_library(name, srcs = [], deps = [], **kwargs):
    # The rule sets that bk has built in have no files to depend on.
    own = [dep for dep in deps if not str(dep).startswith("@")]
    native.filegroup(name = name, srcs = srcs, data = own, **kwargs)
