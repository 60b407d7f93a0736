import type { JSX, VNode } from 'preact';

export type Option = [value: string, text: string];

export function Input({ label, ...input }: { label: string } & JSX.IntrinsicElements['input']): VNode {
  return (
    <label class="field">
      <span>{label}</span>
      <input {...input} />
    </label>
  );
}

type SelectProps = { label: string; options: Option[]; initial?: string } & JSX.IntrinsicElements['select'];

export function Select({ label, options, initial, ...select }: SelectProps): VNode {
  return (
    <label class="field">
      <span>{label}</span>
      <select {...select}>
        {options.map(([value, text]) => (
          <option key={value} value={value} selected={value === initial || undefined}>
            {text}
          </option>
        ))}
      </select>
    </label>
  );
}

/** The values of a form that the page submits by itself. */
export function valuesOf(event: SubmitEvent): FormData {
  event.preventDefault();
  return new FormData(event.currentTarget as HTMLFormElement);
}
