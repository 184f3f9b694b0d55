// Installs the package outside the checkout, from `npm pack` and from a git URL, and uses all of it.
const assert = require('node:assert/strict');
const { execFileSync, spawn } = require('node:child_process');
const { once } = require('node:events');
const { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { basename, join } = require('node:path');
const { pathToFileURL } = require('node:url');

const ROOT = join(__dirname, '../..');
const scratch = mkdtempSync(join(tmpdir(), 'rise-package-'));
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));
Object.assign(process.env, {
  AWS_EC2_METADATA_DISABLED: 'true',
  CDK_DISABLE_CLI_TELEMETRY: 'true',
  npm_config_audit: 'false',
  npm_config_fund: 'false',
  npm_config_update_notifier: 'false',
  npm_config_prefer_offline: 'true',
});

const run = (cwd, file, ...args) =>
  execFileSync(file, args, { cwd, encoding: 'utf8', stdio: ['ignore', 'pipe', 'pipe'] });

function tarball() {
  run(ROOT, 'npm', 'pack', '--pack-destination', scratch);
  return join(scratch, `rise-sfn-${require('../../package.json').version}.tgz`);
}

/** A repository of the files as they are now, whether or not they have been committed. */
function gitUrl() {
  const dir = join(scratch, 'repository');
  cpSync(ROOT, dir, {
    recursive: true,
    filter: (path) => !['node_modules', '.git', 'dist', '.rise'].includes(basename(path)),
  });
  run(dir, 'git', 'init');
  run(dir, 'git', 'add', '.');
  run(dir, 'git', '-c', 'user.name=test', '-c', 'user.email=test@example.com', 'commit', '-m', 'Test');
  return `git+${pathToFileURL(dir)}`;
}

async function useTheCommand(dir) {
  const rise = join(dir, 'node_modules/.bin/rise');
  for (const command of ['init', 'build', 'synth']) run(dir, rise, command);
  for (const file of ['statemachines/api.createNote.asl.json', 'cdk.out/manifest.json'])
    assert.ok(existsSync(join(dir, file)), file);
  const server = spawn(rise, ['dev', '--port', '0', '--json'], { cwd: dir, stdio: ['ignore', 'pipe', 'ignore'] });
  const closed = once(server, 'close');
  try {
    const urls = JSON.parse((await Promise.race([once(server.stdout, 'data'), closed]))[0]);
    assert.equal(JSON.parse(run(dir, rise, 'call', 'createNote', '{"content": "hi"}')).content, 'hi');
    assert.match(await (await fetch(`${urls.console}/main.js`)).text(), /Timeline/);
  } finally {
    server.kill();
    await closed;
  }
}

/** That app links to the installed copy, which has no source. */
function startAnotherApp(dir) {
  const other = mkdtempSync(join(scratch, 'other-'));
  run(other, join(dir, 'node_modules/.bin/rise'), 'init');
  run(other, 'npm', 'install');
  assert.match(run(other, 'npm', 'test'), /pass 1[^]*fail 0/);
}

/** One program is compiled against the package's types, as CommonJS and as an ES module, and both are run. */
function useTheExports(dir) {
  const compilerOptions = {
    strict: true,
    module: 'nodenext',
    target: 'es2022',
    types: ['node'],
    typeRoots: [join(ROOT, 'node_modules/@types')],
  };
  writeFileSync(join(dir, 'tsconfig.json'), JSON.stringify({ compilerOptions, files: ['use.cts', 'use.mts'] }));
  for (const file of ['use.cts', 'use.mts']) writeFileSync(join(dir, file), readFileSync(join(__dirname, 'use.ts')));
  run(dir, process.execPath, join(ROOT, 'node_modules/typescript/bin/tsc'));
  for (const file of ['use.cjs', 'use.mjs'])
    assert.equal(run(dir, process.execPath, file).trim(), '{"greeting":"Hello, you"} true');
}

async function main() {
  for (const source of process.argv.includes('--tarball-only') ? [tarball] : [tarball, gitUrl]) {
    const dir = join(scratch, `Café app from a ${source.name}`);
    mkdirSync(dir);
    writeFileSync(
      join(dir, 'package.json'),
      JSON.stringify({ private: true, type: source === gitUrl ? 'module' : 'commonjs' }),
    );
    run(dir, 'npm', 'install', source());
    await useTheCommand(dir);
    useTheExports(dir);
    startAnotherApp(dir);
    console.log(`Installed from a ${source.name}: the command and every export work.`);
  }
}

main().catch((error) => {
  console.error(error.message, error.stdout ?? '');
  process.exitCode = 1;
});
