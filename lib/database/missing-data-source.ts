import type { ModulesContainer } from '@nestjs/core';
import { getDataSourceToken } from '@nestjs/typeorm';
import { SnapshotsError } from '../errors/snapshots.error.js';

/** Says why Nest has no data source of this name for the module. */
export function missingDataSource(modules: ModulesContainer, name = 'default'): SnapshotsError {
  // The default data source is provided under its class, and each copy of TypeORM has a class of its own.
  const ownClass = getDataSourceToken();
  const hasOtherClass = [...modules.values()]
    .flatMap(({ providers }) => [...providers.keys()])
    .some((token) => typeof token === 'function' && token.name === 'DataSource' && token !== ownClass);
  return new SnapshotsError(
    'INVALID_OPTIONS',
    name === 'default' && hasOtherClass
      ? 'Two copies of TypeORM are loaded: the data source comes from one, and nestjs-snapshots uses the other. ' +
          '"npm ls typeorm" lists them. Uninstall the one that was added, or give both one version, then run "npm dedupe".'
      : `There is no data source "${name}". Import TypeOrmModule.forRoot, and give its name as the dataSource option.`,
  );
}
