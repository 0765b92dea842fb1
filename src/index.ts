/** The library: each function does what the command of the same name does, and returns what that prints with --json. */
export type * from '../schema/check.js';
export type { CollectiveName, Evidence, Operator, Safety } from '../schema/collectives.js';
export type * from '../schema/datatypes.js';
export type * from '../schema/report.js';
export { type CalibrateOptions, calibrate } from './advise/machine/calibrate.js';
export { check } from './check/index.js';
export { type DatatypeOptions, listDatatypes } from './datatypes/index.js';
export { type DetectOptions, detect, detectDistributed } from './detect.js';
export { CollfindError } from './errors.js';
export { type HookOptions, type PreparedHook, prepareHook } from './record/hook.js';
export { type ImportOptions, type ImportResult, importSpools } from './record/import/index.js';
export { type RecordOptions, type RecordResult, recordTrace } from './record/record.js';
export { type WrittenReport, writeReport } from './report/index.js';
export { type QueryRow, type QueryValue, query } from './store/query/index.js';
