import { Catch, type ExceptionFilter, Inject, type OnModuleInit, Optional } from '@nestjs/common';
import { SnapshotsError } from '../errors/snapshots.error.js';

/** Provided by the module. It is text, so that the package's two builds agree on it. */
export const MODULE_MARK = 'nestjs-snapshots:module';

class NeverThrown extends Error {}

/**
 * Stops the boot of an application that uses `@Stage` without the module, where it would serve the draft. It poses as
 * an exception filter, because Nest creates the filters that a decorator names, and one that catches nothing costs nothing.
 */
@Catch(NeverThrown)
export class ModuleCheck implements ExceptionFilter, OnModuleInit {
  constructor(@Optional() @Inject(MODULE_MARK) private readonly mark?: boolean) {}

  onModuleInit(): void {
    if (this.mark) return;
    throw new SnapshotsError(
      'INVALID_OPTIONS',
      '@Stage is used, but the application does not import SnapshotsModule, so it would serve the draft. ' +
        'Add SnapshotsModule.forRoot() to the imports of the root module.',
    );
  }

  catch(error: NeverThrown): never {
    throw error;
  }
}
