// build/build-page.js bundles page/ into page-assets.js: beside this file for the tests, and in each build.
// As a module, the page needs no file path at run time, and survives an application's bundler.

export const SCRIPT: string;
export const STYLE: string;
