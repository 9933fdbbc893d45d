import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium, type Browser, type Page } from 'playwright-core';
import { afterAll, expect, onTestFinished } from 'vitest';

export function launchChromium() {
  const candidates = process.env.PATH!.split(delimiter).map((folder) => join(folder, 'chromium'));
  const executablePath = candidates.find((path) => existsSync(path));
  if (executablePath === undefined) throw new Error('The tests of the page need "chromium" on the PATH.');
  return chromium.launch({ executablePath });
}

/** One browser for a file. A test fails if its page throws, opens a dialog, breaks its policy or asks another host. */
export function useBrowser() {
  let browser: Browser | undefined;
  afterAll(() => browser?.close());
  return async (url: string) => {
    browser ??= await launchChromium();
    // The tests' own authority is not in Chromium's list.
    const page = await browser.newPage({ ignoreHTTPSErrors: true });
    const faults: string[] = [];
    page.on('pageerror', (error) => faults.push(error.message));
    page.on('dialog', (dialog) => faults.push(dialog.message()));
    page.on('console', (line) => line.text().startsWith('Failed to load resource') || faults.push(line.text()));
    page.on('request', (request) => request.url().startsWith(`${url}/`) || faults.push(request.url()));
    onTestFinished(async () => {
      await page.close();
      expect(faults).toEqual([]);
    });
    const response = await page.goto(url);
    expect(response!.headers()['content-security-policy']).toMatch(/^default-src 'none'(?!.*unsafe)/);
    return page;
  };
}

export async function lookUp(page: Page, card: string) {
  await page.getByRole('textbox', { name: 'Card' }).fill(card);
  await page.keyboard.press('Enter');
  await page.locator(`.chosen[data-card=${JSON.stringify(card)}]`).waitFor();
}
