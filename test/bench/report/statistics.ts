const PARTS = 5;

export function quantile(values: number[], share: number): number {
  const sorted = [...values].sort((a, b) => a - b);
  const position = (sorted.length - 1) * share;
  const below = sorted[Math.floor(position)];
  return below + (sorted[Math.ceil(position)] - below) * (position % 1);
}

export function median(values: number[]): number {
  return quantile(values, 0.5);
}

/** The interquartile range, as a share of the median. */
export function spread(values: number[]): number {
  return (quantile(values, 0.75) - quantile(values, 0.25)) / median(values);
}

/** The lowest and highest ratio of medians among the fifths of a run, if it has that many samples. */
export function ratioRange(measured: number[], reference: number[]): [number, number] | undefined {
  if (measured.length < PARTS || reference.length < PARTS) return undefined;
  const part = (values: number[], index: number) =>
    values.slice((index * values.length) / PARTS, ((index + 1) * values.length) / PARTS);
  const ratios = Array.from(
    { length: PARTS },
    (_, index) => median(part(measured, index)) / median(part(reference, index)),
  );
  return [Math.min(...ratios), Math.max(...ratios)];
}
