import type { Model } from "@modelbuilder/contracts";
import { useMutation } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { client } from "../api/client.ts";
import { useCan } from "../api/queries.ts";
import { versionRef } from "../format.ts";
import { Form } from "../ui/form.tsx";
import { Card } from "../ui/layout.tsx";
import { Refusal } from "../ui/states.tsx";
import { Ago } from "../ui/time.tsx";

export function Notes({ model }: { model: Model }): ReactNode {
  const canWrite = useCan("write");
  const [text, setText] = useState("");
  const add = useMutation({
    mutationFn: () => client.models.addNote(versionRef(model), text),
    onSuccess: () => setText(""),
  });
  return (
    <Card title="Notes">
      {model.notes.length === 0 && !canWrite && <p className="muted">None.</p>}
      <ul className="entries">
        {model.notes.map((note) => (
          <li key={note.created_at + note.text}>
            <p className="prose">{note.text}</p>
            <p className="hint">
              <Ago time={note.created_at} />
            </p>
          </li>
        ))}
      </ul>
      {canWrite && (
        <Form className="stack close" isBusy={add.isPending} onSubmit={add.mutate}>
          <textarea
            aria-label="New note"
            placeholder="What should others know about this version?"
            required
            rows={2}
            readOnly={add.isPending}
            value={text}
            onChange={({ target }) => setText(target.value)}
          />
          <div className="row">
            <button type="submit" className="button" aria-disabled={add.isPending}>
              Add note
            </button>
          </div>
        </Form>
      )}
      <Refusal error={add.error} />
    </Card>
  );
}
