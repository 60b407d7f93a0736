import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import axe from 'axe-core';
import { type Browser, type BrowserContextOptions, chromium, type Locator, type Page } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome'];
const FLAGS = [
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--disable-quic',
  '--no-first-run',
];

function findChromium(): string {
  const folders = (process.env.PATH ?? '').split(delimiter);
  const found =
    process.env.CHROMIUM_PATH ||
    NAMES.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
  if (found) return found;
  throw new Error('There is no Chromium on PATH. Install it, or set CHROMIUM_PATH.');
}

/** Starts one browser for the file. Each tab fails its test on a script error, a breach of the policy or an alert. */
export function useBrowser(): (address: string, options?: BrowserContextOptions) => Promise<Page> {
  let browser: Browser;
  beforeAll(
    async () => void (browser = await chromium.launch({ executablePath: findChromium(), args: FLAGS })),
  );
  afterAll(() => browser?.close());

  return async (address, options) => {
    const context = await browser.newContext({ locale: 'en-GB', timezoneId: 'UTC', ...options });
    const tab = await context.newPage();
    const faults: string[] = [];
    tab.setDefaultTimeout(15_000);
    tab.on('pageerror', (error) => faults.push(error.message));
    tab.on('dialog', (dialog) => dialog.dismiss().then(() => faults.push(`alert: ${dialog.message()}`)));
    tab.on('request', (request) => {
      if (new URL(request.url()).origin !== new URL(address).origin) faults.push(`request: ${request.url()}`);
    });
    tab.on('console', (message) => {
      if (message.type() === 'error' && !message.text().startsWith('Failed to load resource'))
        faults.push(message.text());
    });
    onTestFinished(async () => {
      await context.close();
      expect(faults).toEqual([]);
    });
    await tab.goto(address);
    return tab;
  };
}

type Scope = Page | Locator;

export const button = (scope: Scope, name: string) => scope.getByRole('button', { name, exact: true });
export const link = (scope: Scope, name: string) => scope.getByRole('link', { name, exact: true });
export const region = (scope: Scope, name: string) => scope.getByRole('region', { name, exact: true });

/** Waits until the text is on show. */
export function see(scope: Scope, text: string | RegExp): Promise<void> {
  return scope.getByText(text).first().waitFor();
}

/** Waits until the record's heading has the status. */
export function seeStatus(tab: Page, status: string | RegExp): Promise<void> {
  return see(tab.locator('.title .badge'), status);
}

export async function confirm(tab: Page, verb: string): Promise<void> {
  await button(tab.getByRole('dialog'), verb).click();
  await tab.getByRole('dialog').waitFor({ state: 'hidden' });
}

/** What axe finds wrong with the view, by WCAG 2.2 AA and its own best practices. */
export async function accessibilityFaults(tab: Page): Promise<string[]> {
  // An expression that the browser's debugger runs is not subject to the page's policy.
  await tab.evaluate(axe.source);
  const { violations } = await tab.evaluate<axe.AxeResults>(
    `axe.run({ runOnly: ['wcag2a', 'wcag2aa', 'wcag21a', 'wcag21aa', 'wcag22aa', 'best-practice'], resultTypes: ['violations'] })`,
  );
  return violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html.slice(0, 120)}`));
}
