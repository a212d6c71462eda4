import type { VNode } from "preact";

/** An error as the daemon worded it, or nothing. */
export function Problem({ text }: { text: string | undefined }): VNode | null {
  return text ? (
    <pre class="problem" role="alert">
      {text}
    </pre>
  ) : null;
}
