module.exports = {
  roots: ['<rootDir>/test'],
  testMatch: ['**/*.test.ts'],
  testEnvironment: '<rootDir>/test/support/environment.js',
  setupFiles: ['<rootDir>/test/support/offline.ts'],
  transform: {
    '(\\.ts|/node_modules/(jose|@octokit|openid-client|oauth4webapi)/.*\\.js)$': '<rootDir>/test/support/transform.js',
  },
  // These ship only ES modules.
  transformIgnorePatterns: ['/node_modules/(?!jose/|@octokit/|openid-client/|oauth4webapi/)'],
  // Reading a global is slow in jest's sandbox, and the expression evaluator does it at every node.
  sandboxInjectedGlobals: [
    'Array',
    'JSON',
    'Math',
    'Object',
    'Promise',
    'String',
    'Symbol',
    'Number',
    'Error',
    'Map',
    'Set',
  ],
  testTimeout: 60_000,
  maxWorkers: 2,
  // A worker grows with each file. One with gigabytes takes so long to end that jest takes it for a leak.
  workerIdleMemoryLimit: '400MB',
};
