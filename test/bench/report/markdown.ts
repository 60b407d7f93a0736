import type { Scenario } from '../scenarios/scenario.js';
import { formatBytes, formatCount, formatRatio, formatTime } from './format.js';
import type { Row } from './row.js';
import { median, quantile, ratioRange, spread } from './statistics.js';

export interface Section {
  scenario: Scenario;
  rows: Row[];
  failure?: string;
}

const COLUMNS = ['Work', 'Measured', 'Reference', 'Samples', 'Ratio', 'Target', 'Result'];

const LEGEND = `Each figure is a median, followed by the 95th percentile and the spread (the interquartile range
over the median). A ratio is measured over reference, followed by its range over the fifths of the run.`;

export function renderReport(sections: Section[], machine: Record<string, string>): string {
  const verdicts = sections.flatMap(({ rows }) => rows.map(verdict));
  const count = (result: string) => verdicts.filter((found) => found === result).length;
  const failed = sections.filter(({ failure }) => failure !== undefined).length;
  return [
    '## Benchmark',
    Object.entries(machine)
      .map(([name, value]) => `- ${name}: ${value}`)
      .join('\n'),
    LEGEND,
    ...sections.flatMap(renderSection),
    `Targets met: ${count('met')}. Missed: ${count('missed')}. Scenarios that failed: ${failed}.`,
  ].join('\n\n');
}

function renderSection({ scenario, rows, failure }: Section): string[] {
  const table = [COLUMNS, COLUMNS.map(() => '---'), ...rows.map(renderRow)]
    .map((cells) => `| ${cells.join(' | ')} |`)
    .join('\n');
  return [
    `### ${scenario.title} (\`${scenario.name}\`)`,
    ...(rows.length > 0 ? [table] : []),
    ...(failure === undefined ? [] : [`**Failed.** ${failure.split('\n')[0]}`]),
  ];
}

function renderRow(row: Row): string[] {
  const { measured, reference, target, note } = row;
  const format = row.unit ? { bytes: formatBytes, blocks: formatCount }[row.unit] : formatTime;
  return [
    row.work,
    summarise(measured, format) + (note ? `, ${note}` : ''),
    reference ? summarise(reference, format) : '',
    String(measured.length),
    reference ? renderRatio(measured, reference) : '',
    target?.text ?? '',
    verdict(row),
  ];
}

function summarise(values: number[], format: (value: number) => string): string {
  const middle = format(median(values));
  if (values.length === 1) return middle;
  return `${middle} (${format(quantile(values, 0.95))}, ${(spread(values) * 100).toFixed(0)}%)`;
}

function renderRatio(measured: number[], reference: number[]): string {
  const ratio = `**${formatRatio(median(measured) / median(reference))}**`;
  const range = ratioRange(measured, reference);
  return range ? `${ratio} (${range.map(formatRatio).join(' to ')})` : ratio;
}

function verdict({ measured, reference, target }: Row): string {
  if (!target) return '';
  return target.isMet(median(measured) / (reference ? median(reference) : 1)) ? 'met' : 'missed';
}
