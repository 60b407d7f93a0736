import js from '@eslint/js';
import { defineConfig, globalIgnores } from 'eslint/config';
import tseslint from 'typescript-eslint';
import { layers } from './build/layers.js';

export default defineConfig(
  globalIgnores([
    '**/dist',
    '.build',
    '.data',
    'coverage',
    'lib/admin/page-assets.js',
    'lib/database/sql-bundle.js',
    'lib/routing/pg-parser.js',
  ]),
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    rules: {
      '@typescript-eslint/no-explicit-any': 'off',
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
    },
  },
  {
    files: ['{lib,sample}/**/*.{ts,tsx}'],
    rules: {
      '@typescript-eslint/no-explicit-any': 'error',
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
    },
  },
  {
    files: ['lib/**/*.{ts,tsx}'],
    plugins: { local: { rules: { layers } } },
    rules: {
      'local/layers': 'error',
      'no-restricted-syntax': [
        'error',
        {
          selector: "ImportDeclaration[source.value='zod'] > :not(ImportNamespaceSpecifier, Literal)",
          message: "Write import * as z from 'zod'. With { z }, a bundler keeps all of zod and its locales.",
        },
      ],
    },
  },
);
