import { expect, test } from 'vitest';
import { generateSchema, SCHEMA_PATH } from './schema.ts';

test('the JSON Schema matches the types; `npx vitest run test/advise/schema -u` rewrites it', async () => {
  await expect(`${JSON.stringify(generateSchema(), null, 2)}\n`).toMatchFileSnapshot(SCHEMA_PATH);
});
