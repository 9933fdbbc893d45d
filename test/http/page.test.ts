import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { runCli } from '../support/cli.js';
import { scratchFolder } from '../support/folders.js';
import { lookUp, useBrowser } from './browser.js';
import { asLines, call, chain, PATIENTLY, startListening, TOKEN, useStore } from './support.js';

const HOSTILE = ['<script>alert(1)</script>', '<img src=x onerror=alert(1)>', '"><b>', 'constructor', '__proto__'];
const range = (count: number) => Array.from({ length: count }, (_, at) => at);
const [OLD, TWIN, NEW] = ['4111111111111234', '4222222222221234', '5500005555555559'];
const CARD_TOKEN = `${'1234567890'.repeat(3)}ab_4321`;

const store = useStore([
  { card: '303', transferredTo: '305' },
  { card: '305', transferredTo: '303' },
  { card: OLD, transferredTo: TWIN, balance: '5' },
  { card: TWIN, transferredTo: NEW },
  { card: NEW, transferredTo: CARD_TOKEN },
  ...HOSTILE.map((card) => ({ card, transferredTo: '<script>', balance: '1' })),
  ...range(30).flatMap((from) => range(30).map((to) => ({ card: `dense${from}`, transferredTo: `dense${to}` }))),
  { card: 'early', transferredTo: 'joint', at: '2020-01-02T03:04:05Z' },
  { card: 'late', transferredTo: 'joint', at: '2021-06-07', balance: '80', currency: 'USD' },
  { card: 'joint', transferredTo: 'toString', balance: '80', currency: 'USD' },
  ...range(60).map((at) => ({ card: `${4_000_000_000_007_777 + at * 10_000}`, balance: `${at}` })),
  // One account of 100,000 cards, both wide and deep.
  ...range(99_800).map((at) => ({ card: `${1_000_000 + at}c`, transferredTo: 'deep1' })),
  ...chain('deep', 200),
  { card: 'deep200', balance: '1234567.5', currency: 'EUR' },
]);
const browse = ['browse', '--store', store];
const openPage = useBrowser();

const marked = (page, kind: string) =>
  page.locator(`.card.${kind}`).evaluateAll((cards) => cards.map(({ dataset }) => dataset.card).sort());

describe('the page', () => {
  test('draws an account with its marks, and keeps card names as text', async () => {
    const page = await openPage((await startListening(browse)).url);
    await lookUp(page, '302');
    expect(await page.locator('.card').count()).toBe(5);
    expect(await page.locator('.transfer').count()).toBe(5);
    expect(await page.locator('.transfer.loop').count()).toBe(2);
    expect(await marked(page, 'account')).toEqual(['301']);
    expect(await marked(page, 'active')).toEqual(['304']);
    expect(await marked(page, 'loop')).toEqual(['303', '305']);
    expect(await marked(page, 'max')).toEqual(['304']);
    expect(await page.locator('#summary').textContent()).toContain('100.00 on 304');
    await page.getByText('a store at rest').waitFor();

    await lookUp(page, '404');
    expect(await page.locator('.transfer.loop').count()).toBe(1);

    await lookUp(page, '<script>');
    expect(await page.locator('.card').count()).toBe(HOSTILE.length + 1);
    expect(await page.locator('.chosen .name').textContent()).toBe('<script>');
    await page.getByRole('textbox').fill('<b>none</b>');
    await page.keyboard.press('Enter');
    await page.getByText('There is no card "<b>none</b>".').waitFor();
    expect(await page.locator('body :is(script, img, b, .card)').count()).toBe(0);
  });

  test('draws a part of a huge or dense account, and leads to the rest', async () => {
    const page = await openPage((await startListening(browse)).url);
    const chosen = page.locator('.chosen');
    const isInView = async () => {
      const [card, frame] = [(await chosen.boundingBox())!, (await page.locator('#viewport').boundingBox())!];
      return (
        card.x >= frame.x && card.x < frame.x + frame.width && card.y >= frame.y && card.y < frame.y + frame.height
      );
    };
    await lookUp(page, 'deep1');
    expect(await page.locator('#omitted').textContent()).toContain('100 of 100,000 cards');
    // Six of the merged cards are drawn, and one box stands for the others.
    expect(await page.locator('.card[data-card$=c]').count()).toBe(6);
    expect(await page.locator('.bundle').allTextContents()).toEqual(['99,794 more', '1 more']);
    expect(await isInView()).toBe(true);
    await page.getByRole('button', { name: '99,794 more' }).click();
    await page.getByText('Showing 1 to 50 of 99,800 cards.').waitFor();
    await page.goBack();

    await page.locator('.holder').getByRole('button').click();
    await expect.poll(() => marked(page, 'chosen.max.active'), PATIENTLY).toEqual(['deep200']);
    expect(await isInView()).toBe(true);
    await page.locator('.card[data-card=deep198]').click();
    await expect.poll(() => marked(page, 'chosen'), PATIENTLY).toEqual(['deep198']);
    const { width } = (await chosen.boundingBox())!;
    await page.getByRole('button', { name: 'Fit' }).click();
    expect((await chosen.boundingBox())!.width).toBeLessThan(width / 5);

    await lookUp(page, 'dense0');
    expect(await page.locator('#omitted').textContent()).toBe('Left out: 710 transfers. ');
  });

  test('masks card numbers, reveals one on request, and goes back with none in a URL or the history', async () => {
    const { url } = await startListening(browse);
    const page = await openPage(url);
    const requested = new Set<string>();
    page.on('request', (request) => requested.add(request.url()));
    const WHOLE = new RegExp([OLD, TWIN, NEW].join('|'));
    const expectMaskedAt = async (level: number) => {
      await page.locator('#summary', { hasText: `Level${level}` }).waitFor();
      expect(await page.content()).not.toMatch(WHOLE);
      expect(await page.getByRole('textbox').inputValue()).toBe('');
      expect(JSON.stringify(await page.evaluate(() => history.state))).not.toMatch(WHOLE);
    };
    await page.getByRole('textbox').fill('5500 0055 5555 5559');
    await page.keyboard.press('Enter');
    await expectMaskedAt(3);
    expect(await marked(page, 'active')).toEqual([CARD_TOKEN]);
    expect(await page.locator('#summary').textContent()).toContain(`5.00 on …1234`);

    // Two cards end in 1234, and each leads to its own.
    await page.locator('.card:not(.account)[data-card="…1234"]').click();
    await expectMaskedAt(2);
    await page.getByRole('button', { name: 'Reveal' }).click();
    expect((await page.content()).match(new RegExp(WHOLE, 'g'))).toEqual([TWIN]);
    await page.getByRole('button', { name: 'Hide' }).click();
    await expectMaskedAt(2);
    await page.getByRole('button', { name: 'Reveal' }).click();

    await page.goBack();
    await expectMaskedAt(3);
    await page.goBack();
    await page.getByText('Type a card').waitFor();
    await page.goForward();
    await page.goForward();
    await expectMaskedAt(2);

    const { entries } = await (await page.context().newCDPSession(page)).send('Page.getNavigationHistory');
    expect(entries.slice(-3)).toMatchObject(Array(3).fill({ url: `${url}/`, title: 'cardgraph' }));
    expect([...requested].filter((asked) => asked !== `${url}/status`)).toEqual([`${url}/page/account`]);
    expect(await page.evaluate(() => localStorage.length + sessionStorage.length)).toBe(0);

    await page.reload();
    await page.goBack();
    await page.getByText('only until it is reloaded').waitFor();
  });

  test('dates the transfers, and says why the account has its number and its maximum', async () => {
    const page = await openPage((await startListening(browse)).url);
    const why = async (card: string) => (await lookUp(page, card), page.locator('#why').textContent());
    expect(await why('late')).toMatch(/origin.*dated 2020-01-02 03:04:05 UTC.*That of late is dated 2021-06-07\.$/);
    expect((await page.locator('.date text').allTextContents()).sort()).toEqual(['2020-01-02', '2021-06-07']);
    expect(await page.locator('#summary').textContent()).toMatch(
      /80.00 USD on lateA replaced.*Replaced byjoint 2021-06-07/,
    );
    await lookUp(page, 'joint');
    expect(await page.locator('#summary').textContent()).toMatch(/reached the same.*toString no date.*peak80.00 USD/);
    expect(await why('203')).toContain('the only origin');
    expect(await why('deep3')).toContain('No origin has a date, so the lowest number wins.');
    expect(await why('dense3')).toContain('the account has no origin');
  });

  test('finds cards by their last digits and lists odd accounts, by keyboard alone, and Back retraces each step', async () => {
    const page = await openPage((await startListening(browse)).url);
    const focused = () => page.evaluate(() => document.activeElement!.textContent);
    const press = async (keys: string, expected: string | RegExp) => {
      for (const key of keys.split(' ')) await page.keyboard.press(key);
      await expect.poll(focused, PATIENTLY).toMatch(expected);
    };
    const back = async (expected: string | RegExp) => (
      await page.goBack(),
      expect.poll(focused, PATIENTLY).toMatch(expected)
    );
    const rows = () => page.locator('tbody tr').allTextContents();

    await press('1 2 3 4 Enter', 'Cards that end in 1234');
    expect(await rows()).toEqual(['…1234replaced5.00…12344', '…1234replaced…12344']);
    await press('Tab Tab Tab Enter', /^…1234…1234$/);
    await press('ArrowRight', '…5559');
    await press('ArrowRight', '_4321');
    await press('ArrowLeft Enter', '…5559');
    await page.locator('#summary', { hasText: 'Level3' }).waitFor();
    await page.goBack();
    await page.locator('#summary', { hasText: 'Level2' }).waitFor();
    await back(/^…1234$/);
    expect(await page.locator('tbody tr:has(:focus)').textContent()).toBe('…1234replaced…12344');

    await press('/ 7 7 7 7 Enter', 'Cards that end in 7777');
    await page.keyboard.press('Tab');
    await page.keyboard.press('Enter');
    await page.getByText('Showing 51 to 60 of 60 cards.').waitFor();
    await back('Next page');
    await page.keyboard.type('/4222 22** **** 1234\n');
    await expect.poll(rows, PATIENTLY).toEqual(['…1234replaced…12344']);
    expect(await page.content()).not.toMatch(/\d{12}<|422222/);

    await press('/ Tab Tab Enter', 'Odd accounts');
    expect((await rows())[0]).toBe('1000000c100,0001,234,567.50 EUR');
    await page.keyboard.press('Tab');
    await press('Tab Enter', 'Odd accounts');
    expect(await rows()).toEqual(['dense03030', '30152100.00', expect.stringMatching(/^40/)]);
    await page.reload();
    await expect.poll(rows, PATIENTLY).toHaveLength(3);
    await press('/ Tab Tab Tab Enter', 'Recent dead letters');
    await page.getByText('A store keeps no dead letters.').waitFor();
  });

  test('shows the dead letters of a load by cause, and finds tokens by their last digits', async () => {
    const folder = scratchFolder();
    const [key, letters] = [join(folder, 'key'), join(folder, 'letters')];
    writeFileSync(key, 'k'.repeat(32));
    const bad = [{ card: OLD, balance: '<b>much</b>' }, { card: '4111********1111' }, { card: NEW, balance: 'x' }];
    const input = asLines([{ card: OLD, transferredTo: TWIN }, { card: TWIN, transferredTo: NEW }, ...bad]);
    const [tokens, plain] = [join(folder, 'tokens'), join(folder, 'plain')];
    await Promise.all([
      runCli(['load', '-', '--store', tokens, '--token-key-file', key], { input }),
      runCli(['load', '-', '--store', plain, '--dead-letters', letters], { input }),
    ]);
    const { url } = await startListening(['browse', '--store', tokens, '--dead-letters', letters]);
    const page = await openPage(url);
    await page.keyboard.type('1234\n');
    await expect
      .poll(() => page.locator('tbody td:first-child').allTextContents(), PATIENTLY)
      .toEqual(Array(2).fill(expect.stringMatching(/^[\da-f]{32}_1234$/)));

    await page.getByRole('button', { name: 'Dead letters' }).click();
    await page.getByText('The balance "<b>much</b>"').waitFor();
    expect(await page.locator('h3').allTextContents()).toEqual(['bad_amount 2 events', 'masked_card 1 event']);
    expect((await call(url, '/page/dead-letters')).text).not.toMatch(/\d{12}/);
  });

  test('asks for the token, and keeps it and the card out of the address', async () => {
    const { url } = await startListening(browse, { CARDGRAPH_HTTP_TOKEN: TOKEN });
    const page = await openPage(url);
    const enter = async (token: string) => {
      await page.getByLabel('Token').fill(token);
      await page.keyboard.press('Enter');
    };
    await enter('wrong');
    await page.getByText('That token is wrong.').waitFor();
    await enter(TOKEN);
    await lookUp(page, '203');
    expect(await marked(page, 'account')).toEqual(['201']);
    expect(page.url()).toBe(`${url}/`);
  });
});
