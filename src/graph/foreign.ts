import { BkError } from "../base/diagnostic.ts";
import type { Thread } from "../starlark/thread.ts";
import { Callable, type Keywords, type Value } from "../starlark/values.ts";

// What Bazel has and bk does not. BUILD files that use it still load, so that both tools can share a repository.

/** Only Bazel can do this. Where Bazel is at hand the target is left to it; elsewhere this is an ordinary error. */
export class NeedsBazel extends BkError {}

/** Leaves a target to Bazel, whatever its rule. */
export const BAZEL_ONLY_TAG = "bazel-only";

export const DO_WITHOUT = `do without it, or let Bazel build the target: tag it "${BAZEL_ONLY_TAG}", or use bazel_output`;

/** What a marker file of Bazel's calls its own workspace. The file is searched, and never evaluated. */
export function ownNamesIn(marker: string): string[] {
  const [call = ""] = /^(workspace|module)\([^)]*\)/m.exec(marker) ?? [];
  return Array.from(call.matchAll(/\b(?:repo_)?name\s*=\s*["']([^"']+)/g), ([, name]) => name!);
}

const words = (text: string) => text.trim().split(/\s+/);

/** The rules that Bazel has with no `load`. */
export const BAZEL_RULES = words(`
  cc_binary cc_import cc_library cc_proto_library cc_shared_library cc_test cc_toolchain cc_toolchain_suite
  java_binary java_import java_library java_lite_proto_library java_package_configuration java_plugin
  java_proto_library java_runtime java_test java_toolchain android_binary android_library objc_import objc_library
  py_binary py_library py_runtime py_test proto_lang_toolchain proto_library genquery label_flag label_setting
  constraint_setting constraint_value environment environment_group starlark_doc_extract
  platform toolchain toolchain_type`);

/** The names that Bazel gives a .bzl file and bk does not. */
export const BAZEL_GLOBALS = words(`
  analysis_test_transition apple_common aspect cc_common config config_common configuration_field coverage_common
  exec_group exec_transition java_common macro module_extension platform_common proto repository_rule subrule
  tag_class transition visibility android_common proto_common AnalysisFailureInfo AnalysisTestResultInfo CcInfo
  CcToolchainConfigInfo DebugPackageInfo InstrumentedFilesInfo JavaInfo JavaPluginInfo PackageSpecificationInfo
  ProtoInfo PyInfo PyRuntimeInfo`);

/** Attributes of Bazel's own rules that bk's lack. */
export const BAZEL_ATTRIBUTES = words(`
  applicable_licenses compatible_with exec_compatible_with exec_properties features restricted_to shard_count
  target_compatible_with toolchains cmd_bat cmd_ps output_group output_licenses use_bash_launcher`);

/** Rule sets that compile programs. A load from one is no slip of the pen, even with no sign of Bazel around. */
export const COMPILER_REPOSITORY =
  /^((io_bazel_|build_bazel_|aspect_)?rules_(cc|go|java|js|kotlin|nodejs|proto|python|rust|scala|ts)|(bazel_)?gazelle)$/;
/** The same for rules_docker's rules that compile a program into an image. */
export const COMPILER_SYMBOL = /^(cc|d|go|groovy|java|nodejs|py3?|rust|scala|war)_image$/;

export interface Origin {
  /** Why bk cannot use the value. */
  refusal(name: string): NeedsBazel;
  /** Handles a call, or throws if it cannot be passed over. */
  called(name: string, keywords: Keywords, thread: Thread): void;
}

/**
 * A value that only Bazel knows: a rule, a macro, a provider, a constant. All that is made from one is another. bk
 * never guesses at it: to print it, test it or give it to one of bk's rules is an error.
 */
export class ForeignValue extends Callable {
  constructor(
    readonly name: string,
    private readonly origin: Origin,
  ) {
    super();
  }

  /** Every complaint about a value's type asks for this, and so becomes the refusal. */
  get type(): never {
    throw this.refusal();
  }

  private refusal(): NeedsBazel {
    return this.origin.refusal(this.name);
  }

  repr(): never {
    throw this.refusal();
  }

  override isTrue(): never {
    throw this.refusal();
  }

  override field(name: string): Value {
    return new ForeignValue(`${this.name}.${name}`, this.origin);
  }

  override lookUp(): Value {
    return this;
  }

  override combine(_operator: string, left: Value, right: Value): Value | undefined {
    return left === null || right === null ? undefined : this;
  }

  override ignoresSpread(value: Value): boolean {
    return value instanceof ForeignValue;
  }

  call(thread: Thread, _args: readonly Value[], keywords: Keywords): Value {
    this.origin.called(this.name, keywords, thread);
    return this;
  }
}
