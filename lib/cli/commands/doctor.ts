import { type DoctorOptions, DoctorService, type Problem } from '../../maintenance/doctor.service.js';
import { type Command, EXIT } from '../command.js';

export const doctor: Command = {
  summary: 'Check that the triggers, the log, your tables and live agree',
  options: { repair: { help: 'Mend what is found. Writers of a mended table wait meanwhile' } },
  prepare:
    ({ values }) =>
    async ({ database, installer }, terminal) => {
      const service = new DoctorService(database, installer);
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
      const advice = values.repair ? 'These could not be repaired.' : 'Run with --repair to mend them.';
      return {
        json: values.repair ? { problems, repaired } : { problems },
        text: [
          ...repaired.map((problem) => `Repaired ${line(problem)}`),
          ...problems.map(line),
          problems.length > 0 ? advice : 'No problems.',
        ].join('\n'),
        exit: problems.length > 0 ? EXIT.problems : EXIT.done,
      };
    },
};
