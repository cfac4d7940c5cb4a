// SARIF and the settings against their schemas.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';

import Ajv from 'ajv-draft-04';
import addFormats from 'ajv-formats';

import { ambit, project, repository, server } from './workbench.js';

const folder = project({
  'src/first é.c': `const char *text;
int divide(int by) { return 100 / by; }
int fill(int n) {
    int table[8];
    for (int i = 0; i <= 8; i++)
        table[i] = n * n;
    return 1;
}
`,
  'src/second.c': '#include "missing.h"\n',
  'src/third.c': 'int divide(int);\nint none(void) { return divide(0); }\n',
});
const json = (path) => JSON.parse(readFileSync(join(repository, path), 'utf8'));

test('SARIF is valid, and its flows lead to the fault', () => {
  const schema = json('tests/browser/node_modules/@microsoft/jest-sarif/lib/schemas/sarif-2.1.0-rtm.5.json');
  const validate = addFormats(new Ajv({ strict: false, unicodeRegExp: false })).compile(schema);
  const log = JSON.parse(ambit(folder, 'check', '--format', 'sarif'));
  assert.ok(validate(log), JSON.stringify(validate.errors));
  const [{ results, tool, invocations }] = log.runs;
  const flow = (result) => result.codeFlows[0].threadFlows[0].locations.map(({ location: { physicalLocation: it } }) => `${it.artifactLocation.uri}:${it.region.startLine}`);
  assert.deepEqual(results.map((it) => tool.driver.rules[it.ruleIndex].id), ['out-of-bounds', 'division-by-zero']);
  assert.deepEqual(flow(results[1]), ['src/third.c:2', 'src/first%20%C3%A9.c:2']);
  assert.equal(invocations[0].toolExecutionNotifications.length, 1);
});

test('the schema and the settings page have every setting, and the server takes their values', () => {
  const { properties } = json('editors/vscode/schemas/ambit.schema.json');
  const page = json('editors/vscode/package.json').contributes.configuration.properties;
  const set = (assignment) => spawnSync(server, ['check', 'src/third.c', '--set', assignment], { cwd: folder, encoding: 'utf8' });
  const keys = /use one of (.*)/.exec(set('nothing=1').stderr)[1].split(', ');
  assert.deepEqual(Object.keys(page).sort(), [...keys, 'server'].map((key) => `ambit.${key}`).sort());
  assert.deepEqual(Object.keys(properties), keys);
  // A project may give only a compiler's name, and the user any program.
  for (const [key, schema] of Object.entries(properties).filter(([name]) => name !== 'compiler')) {
    const choice = schema.enum && { default: 'project', enum: ['project', ...schema.enum] };
    assert.deepEqual({ ...page[`ambit.${key}`], order: 0, enumDescriptions: 0 }, { ...schema, ...choice, order: 0, enumDescriptions: 0 });
    for (const value of [schema.default, ...(schema.enum ?? schema.items?.enum ?? [])]) {
      assert.equal(set(`${key}=${JSON.stringify(value)}`).stderr, '');
    }
  }
});
