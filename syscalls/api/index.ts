// The only door from the tools to the kernel. The package's own index picks what users get from it.

export type { Behaviour, Evidence } from '../../kernel/behaviours/behaviour.js';
export {
  CAPABILITIES,
  capabilityBit,
  capabilityNames,
  describeCapabilities,
  spellMask,
} from '../../kernel/capabilities.js';
export type { Capability, CapabilitySet } from '../../kernel/capabilities.js';
export { CAPABILITY_SETS, ID_ROLES, type Credentials, type Ids } from '../../kernel/credentials.js';
export { didYouMean, InputError, NotModelledError, oneOf, quoted } from '../../kernel/errors.js';
export { normalizePath } from '../../kernel/files.js';
export type { Extent, IdKind } from '../../kernel/ids.js';
export type { Errno } from '../../kernel/outcome.js';
export { RULE_NAMES, type Reason } from '../../kernel/reasons/index.js';
export * from '../../kernel/release.js';
export type { Allocation } from '../../kernel/state.js';
export { taskInPath } from '../../namespaces/proc-files.js';
export { ABIS, ARCHES, type Arch } from '../abis.js';
export { ArgumentError, decodeArguments, decodeCapabilities, parseInteger, SELF } from '../arguments.js';
export type { Parameter, Signature } from '../arguments.js';
export type { Change } from '../changes.js';
export { CONSTANTS, ERRNOS, SIGNALS } from '../constants.js';
export type { LimitPair } from '../handlers/limits.js';
export type { Status } from '../handlers/status.js';
export type { NamespaceInfo, TaskInfo, TaskState } from '../inspection.js';
export { LIBRARIES, libraryOf } from '../libc/library.js';
export { spellValue } from '../spelling.js';
export { BEHAVIOUR_NAMES, boot, bootTraced, MAX_BACKGROUND, MissingAbiError, type BootOptions } from './boot.js';
export type { CallResult, Failure, ResultDetails, Success } from './call-result.js';
export type { Capabilities, Flags, IdCalls, LibcCalls, Syscalls } from './calls.js';
export { behaviourTable, SIGNATURES, type BehaviourInfo } from './catalogue.js';
export type { HandlerContext, HandlerFailure, SyscallHandler } from './custom-handler.js';
export { fileOf, parseFileCapabilities, wholeNumber, type FileSpec } from './file-spec.js';
export type { Kernel, KernelEvents, Snapshot, SyscallInfo } from './kernel.js';
export type { Task } from './task.js';
export { fromHost, toHost } from './id-maps.js';
