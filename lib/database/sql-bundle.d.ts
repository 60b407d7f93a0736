// build/build-sql.js bundles the .sql files of lib/ into sql-bundle.js: beside this file for the tests, and in each build.

/** All types, functions, views and triggers, in an order in which they can be created. */
export const ROUTINES_SQL: string;

/** The files named `*.script.sql`, which TypeScript runs itself, by their path below lib/. */
export const SCRIPTS: Record<string, string>;
