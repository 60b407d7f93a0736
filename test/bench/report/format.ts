import { MEGABYTE } from './row.js';

export function formatCount(count: number): string {
  return count.toLocaleString('en');
}

export function formatRatio(ratio: number): string {
  return ratio < 0.1 ? ratio.toPrecision(2) : ratio.toFixed(3);
}

export function formatTime(milliseconds: number): string {
  return milliseconds < 1000 ? `${significant(milliseconds)} ms` : `${significant(milliseconds / 1000)} s`;
}

export function formatBytes(bytes: number): string {
  return bytes < MEGABYTE ? `${significant(bytes / 1000)} kB` : `${significant(bytes / MEGABYTE)} MB`;
}

function significant(value: number): string {
  return value.toLocaleString('en', { minimumSignificantDigits: 3, maximumSignificantDigits: 3 });
}
