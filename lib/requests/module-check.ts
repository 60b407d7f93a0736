import {
  Catch,
  type ExceptionFilter,
  Inject,
  type OnModuleInit,
  Optional,
  type Provider,
} from '@nestjs/common';
import { SnapshotsError } from '../errors/snapshots.error.js';

/** Provided by the module. It is text, so that the package's two builds agree on it. */
export const MODULE_MARK = 'nestjs-snapshots:module';

export function missingModule(problem: string): SnapshotsError {
  return new SnapshotsError(
    'INVALID_OPTIONS',
    `${problem} Add SnapshotsModule.forRoot() to the imports of the root module.`,
  );
}

/** A provider that stops the boot without the module. */
export function requireModule(problem: string): Provider {
  return {
    provide: Symbol('module check'),
    inject: [{ token: MODULE_MARK, optional: true }],
    useFactory: (mark?: boolean) => {
      if (!mark) throw missingModule(problem);
    },
  };
}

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
    throw missingModule(
      '@Stage is used, but the application does not import SnapshotsModule, so it would serve the draft.',
    );
  }

  catch(error: NeverThrown): never {
    throw error;
  }
}
