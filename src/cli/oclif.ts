/** oclif is CommonJS. In a bundle, a dynamic import of it has named exports only through this file. */
export { execute, settings } from '@oclif/core';
