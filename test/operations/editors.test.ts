import { expect, it } from 'vitest';
import { Editors } from './support/editors.js';
import { expectInvariants } from './support/invariants.js';
import { bootSite, createSite, page, PAGES } from './support/stamped-site.js';

it.each([2, 10])(
  'keeps history whole under 32 editors of overlapping graphs, on a pool of %i',
  async (poolSize) => {
    const app = await bootSite(await createSite(), { typeorm: { poolSize } });
    const editors = new Editors([app]);

    await editors.work({ editors: 32, rounds: 7 });

    expect(editors.unexpectedFailures()).toEqual([]);
    expect(editors.finished.size).toBe(7);
    await editors.expectSavedEdits();
    await expectInvariants(app);

    await app.publishing.publish(PAGES.map(page));
    for (const id of PAGES) expect((await app.history.diff(page(id), 'live', 'draft')).isEmpty).toBe(true);
  },
);
