import type { ComponentChild } from 'preact';
import { fill, piecesOf, type WordKey } from '../page-words.js';
import { SETUP } from './setup.js';

export function say(key: WordKey, holes: Record<string, string | number> = {}): string {
  return fill(SETUP, key, holes);
}

/** As `say`, for a phrase with a link or another element in it. */
export function sayWith(key: WordKey, holes: Record<string, ComponentChild>): ComponentChild[] {
  return piecesOf(SETUP, key, holes);
}
