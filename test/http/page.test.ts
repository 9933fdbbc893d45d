import { describe, expect, test } from 'vitest';
import { lookUp, useBrowser } from './browser.js';
import { chain, PATIENTLY, startListening, TOKEN, useStore } from './support.js';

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
  // One account of 100,000 cards, both wide and deep.
  ...range(99_800).map((at) => ({ card: `${1_000_000 + at}`, transferredTo: 'deep1' })),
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
    expect(await page.locator('.card').count()).toBe(100);
    expect(await page.locator('#omitted').textContent()).toContain('100 nearest of 100,000 cards');
    expect(await isInView()).toBe(true);

    await page.locator('.holder').getByRole('button').click();
    await expect.poll(() => marked(page, 'chosen.max.active'), PATIENTLY).toEqual(['deep200']);
    expect(await isInView()).toBe(true);
    await page.locator('.card[data-card=deep198]').click();
    await expect.poll(() => marked(page, 'chosen'), PATIENTLY).toEqual(['deep198']);
    const { width } = (await chosen.boundingBox())!;
    await page.getByRole('button', { name: 'Fit' }).click();
    expect((await chosen.boundingBox())!.width).toBeLessThan(width / 5);

    await lookUp(page, 'dense0');
    expect(await page.locator('#omitted').textContent()).toBe('710 transfers are not drawn.');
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
    expect([...requested].filter((asked) => asked !== `${url}/status`)).toEqual([`${url}/view`]);
    expect(await page.evaluate(() => localStorage.length + sessionStorage.length)).toBe(0);

    await page.reload();
    await page.goBack();
    await page.getByText('Type a card').waitFor();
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
