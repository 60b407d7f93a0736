/** Progress goes to standard error, which leaves standard output to the report. */
export function log(message: string): void {
  console.error(`[${process.uptime().toFixed(0).padStart(3)} s] ${message}`);
}
