import { join } from 'node:path';
import Ajv from 'ajv';
import { createGenerator } from 'ts-json-schema-generator';
import { root } from '../support/mpi.ts';

export const SCHEMA_PATH = join(root, 'schema/report.schema.json');

/** Fields that the types do not name are allowed, so that a later version's report still passes. */
export function generateSchema() {
  const config = {
    path: join(root, 'schema/report.ts'),
    type: 'Report',
    additionalProperties: true,
    skipTypeCheck: true,
  };
  return createGenerator(config).createSchema('Report');
}

export function schemaErrors(schema, report) {
  const validate = new Ajv({ allErrors: true, allowUnionTypes: true }).compile(schema);
  return validate(report) ? [] : validate.errors;
}
