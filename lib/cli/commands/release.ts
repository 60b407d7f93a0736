import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { getDataSourceToken } from '@nestjs/typeorm';
import type { Release } from '../../releases/release.js';
import { ReleaseService } from '../../releases/release.service.js';
import { SnapshotsModule } from '../../snapshots.module.js';
import type { Arguments, Command, Outcome } from '../command.js';
import { type Project, requireInstalled } from '../project.js';
import { UsageError } from '../usage-error.js';

type Action = (releases: ReleaseService, number: string, values: Arguments['values']) => Promise<Outcome>;

const ACTIONS: Record<string, Action> = {
  async list(releases) {
    const all: Release[] = [];
    let cursor: string | null = null;
    do {
      const page = await releases.list({ cursor });
      all.push(...page.items);
      cursor = page.next as string | null;
    } while (cursor);
    return { json: { releases: all }, text: all.map(describe).join('\n') || 'There are no releases.' };
  },
  async create(releases, number, { message, from, copy }) {
    const options = { number, message, from, copy } as Parameters<ReleaseService['create']>[0];
    return one(await releases.create(options));
  },
  mark: async (releases, number) => one(await releases.release(number)),
  copy: async (releases, number) => one(await releases.copy(number)),
  async remove(releases, number) {
    await releases.remove(number);
    return { json: { removed: number }, text: `Removed release ${number}.` };
  },
};

export const release: Command = {
  summary: 'List releases, or create, mark as released, copy or remove one',
  operands: 'list | create|mark|copy|remove <number>',
  options: {
    message: { short: 'm', value: 'text', help: 'With create: what the release holds' },
    from: { value: 'stage', help: 'With create: live (the default) or draft' },
    copy: { help: 'With create: give it tables of its own' },
  },
  prepare({ values, positionals }) {
    const [name, number] = positionals;
    const action = ACTIONS[name];
    if (!Object.hasOwn(ACTIONS, name) || positionals.length !== (name === 'list' ? 1 : 2)) {
      throw new UsageError('release takes list, or one of create, mark, copy and remove with a number.');
    }
    const misplaced = Object.keys(release.options).find((option) => name !== 'create' && option in values);
    if (misplaced) throw new UsageError(`--${misplaced} goes with "release create" only.`);
    if (values.from !== undefined && values.from !== 'live' && values.from !== 'draft') {
      throw new UsageError('--from must be live or draft.');
    }
    return async (project, terminal) => {
      await requireInstalled(project);
      if (name === 'copy' || values.copy) terminal.progress(`Copying release ${number}`);
      return withReleases(project, (releases) => action(releases, number, values));
    };
  },
};

@Module({})
class ReleaseCommandModule {}

/** The module alone: the application's own listeners and providers are not there. */
async function withReleases(
  { database: { dataSource }, settings: { schema, content, limits, autoCopy } }: Project,
  work: (releases: ReleaseService) => Promise<Outcome>,
): Promise<Outcome> {
  const provide = getDataSourceToken();
  const root = {
    module: ReleaseCommandModule,
    global: true,
    imports: [SnapshotsModule.forRoot({ schema, content, limits, autoCopy, install: 'verify' })],
    providers: [{ provide, useValue: dataSource }],
    exports: [provide],
  };
  const context = await NestFactory.createApplicationContext(root, { logger: false, abortOnError: false });
  try {
    return await work(context.get(ReleaseService));
  } finally {
    await context.close();
  }
}

function one(found: Release): Outcome {
  return { json: { release: found }, text: describe(found) };
}

function describe({ number, from, createdAt, releasedAt, copied, message }: Release): string {
  const facts = [`from ${from}`, releasedAt ? 'released' : 'not released', ...(copied ? ['copied'] : [])];
  return [number, createdAt.toISOString(), facts.join(', '), message].join('  ').trimEnd();
}
