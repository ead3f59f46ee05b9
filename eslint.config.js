import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import ts from 'typescript-eslint';

const noNode = { group: ['node:*'], message: 'This code also runs in a browser.' };
const upwards = (...folders) => ({ regex: `^(\\.\\./)+(${folders.join('|')})/`, message: 'Imports run one way.' });
const pastTheApi = {
  regex: '^(\\.\\./)+(kernel/|namespaces/|systems/|syscalls/(?!api/index\\.js$))',
  message: 'Tools reach the kernel through syscalls/api/index.js.',
};
const restrict = (files, ...patterns) => ({ files, rules: { 'no-restricted-imports': ['error', { patterns }] } });

export default defineConfig(
  { ignores: ['dist', 'docs/api', 'test/.examples'] },
  js.configs.recommended,
  ts.configs.recommended,
  {
    languageOptions: {
      globals: { process: 'readonly', console: 'readonly', URL: 'readonly', performance: 'readonly' },
    },
  },
  {
    files: ['{kernel,namespaces,syscalls,systems,tools}/**/*.{ts,tsx}'],
    rules: { '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }] },
  },
  {
    files: ['{kernel,namespaces,syscalls,systems}/**'],
    rules: { 'no-restricted-globals': ['error', 'process', 'Buffer', 'Date'] },
  },
  {
    files: ['**/*.cjs'],
    languageOptions: { globals: { require: 'readonly', __dirname: 'readonly' } },
    rules: { '@typescript-eslint/no-require-imports': 'off' },
  },
  restrict(['kernel/**'], noNode, upwards('namespaces', 'syscalls', 'systems', 'tools')),
  restrict(['namespaces/**'], noNode, upwards('syscalls', 'tools')),
  restrict(['{syscalls,systems}/**'], noNode, upwards('tools')),
  restrict(['tools/**/*.{ts,tsx}'], pastTheApi, noNode, upwards('cli', 'record', 'host', 'exec')),
  restrict(['tools/{cli,record,host,exec}/**/*.ts'], pastTheApi),
);
