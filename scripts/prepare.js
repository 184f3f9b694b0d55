// npm also runs `prepare` when an app links to this folder, as one from `rise init` does. That must use the build
// that is here: a second takes half a minute, and a packed copy has no source to build from.
const { execSync } = require('node:child_process');
const { existsSync, realpathSync } = require('node:fs');
const { dirname, join } = require('node:path');

const root = dirname(__dirname);
const { npm_command: command, npm_config_local_prefix: project = root } = process.env;
const has = (file) => existsSync(join(root, file));
const isForAnApp = realpathSync(project) !== root && command !== 'pack';

if (has('scripts/build.js') && !(isForAnApp && has('dist/rise.js')))
  execSync('npm run build', { cwd: root, stdio: 'inherit' });
