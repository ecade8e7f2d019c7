/**
 * Constant-Time WebAssembly for Node and browsers.
 *
 * The bytecode is checked here. The machine code that the engine makes of it is not.
 *
 * @module
 */

export { CtwasmError, LeakError } from "./errors.js";
export { compile, instantiate } from "./instantiate.js";
export { vouch } from "./link.js";
export { assemble, infer, print, strip, validate } from "./tools.js";
export { trace } from "./trace.js";
export { writePublic, writeSecret } from "./twin.js";

export type { Diagnostic, Leak, LeakSource, LeakStep, Position, Span } from "./errors.js";
export type { Declassification, Interface, Item } from "./interface.js";
export type { Options } from "./options.js";
export type { Source } from "./source.js";
export type { InferOptions, Inferred, Parameter, StripOptions, Stripped } from "./tools.js";
export type { Observation, Origin, Place, Step, TraceOptions, TraceReport, TracedLeak } from "./trace.js";
