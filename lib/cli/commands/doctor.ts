import { Checklist } from '../../maintenance/checklist/checklist.js';
import { type DoctorOptions, DoctorService } from '../../maintenance/doctor.service.js';
import { HealthCheck } from '../../maintenance/health-check.js';
import type { Problem } from '../../maintenance/problem.js';
import { type Command, EXIT } from '../command.js';

export const doctor: Command = {
  summary: 'Check that the triggers, the log, your tables and live agree, and give advice',
  options: { repair: { help: 'Mend what is found. Writers of a mended table wait meanwhile' } },
  prepare:
    ({ values }) =>
    async ({ database, installer }, terminal) => {
      const healthCheck = new HealthCheck(database, installer);
      const service = new DoctorService(database, installer, new Checklist(database), healthCheck);
      const options: DoctorOptions = {
        onProgress: ({ type, done, total }) =>
          terminal.progress('Checking', `${type} (${done + 1} of ${total})`),
      };
      const { found, remaining: problems } = values.repair
        ? await service.repair(options)
        : { found: [], remaining: await service.check(options) };
      const repaired = found.filter(
        ({ message }) => !problems.some((problem) => problem.message === message),
      );
      const line = ({ kind, message }: Problem): string => `${kind}: ${message}`;
      // The checklist needs the functions of this version.
      const advice = problems.some(({ kind }) => kind === 'drift') ? [] : await service.advise();
      const nextStep = values.repair ? 'These could not be repaired.' : 'Run with --repair to mend them.';
      return {
        json: values.repair ? { problems, repaired, advice } : { problems, advice },
        text: [
          ...advice.map(({ message }) => `Advice: ${message}`),
          ...repaired.map((problem) => `Repaired ${line(problem)}`),
          ...problems.map(line),
          problems.length > 0 ? nextStep : 'No problems.',
        ].join('\n'),
        exit: problems.length > 0 ? EXIT.problems : EXIT.done,
      };
    },
};
