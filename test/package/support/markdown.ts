import { readFileSync } from 'node:fs';
import { posix } from 'node:path';

export interface CodeBlock {
  code: string;
  /** The line of the page on which the code begins. */
  line: number;
  /** The path in a first line such as `// src/entities.ts`. */
  file?: string;
}

export function codeBlocks(page: string, language: string): CodeBlock[] {
  const text = readFileSync(page, 'utf8');
  const fenced = new RegExp(`^( *)\`\`\`${language}\\n([^]*?)^\\1\`\`\`$`, 'gm');
  return [...text.matchAll(fenced)].map(({ 2: code, index }) => ({
    code,
    line: text.slice(0, index).split('\n').length + 1,
    file: /^\/\/ (src\/[\w./-]+\.ts)\n/.exec(code)?.[1],
  }));
}

/** The files that a page links to or shows, by their path from the root. */
export function linkedFiles(page: string): string[] {
  const links = readFileSync(page, 'utf8').matchAll(/\]\((?!\w+:)([^)#\s]+)[^)]*\)/g);
  return [...links].map(([, path]) => posix.join(posix.dirname(page), path));
}
