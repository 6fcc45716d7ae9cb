import type { ClientOptions } from "@modelbuilder/client";

/** Enough of `fetch` for an upload, on XMLHttpRequest, which alone can report how much has been sent. */
export function progressFetch(onProgress: (fraction: number) => void): ClientOptions["fetch"] {
  return (url, init) =>
    new Promise((resolve, reject) => {
      init.signal?.throwIfAborted();
      const request = new XMLHttpRequest();
      request.open(init.method ?? "GET", url);
      for (const [name, value] of new Headers(init.headers)) request.setRequestHeader(name, value);
      request.upload.onprogress = ({ loaded, total }) => onProgress(total > 0 ? loaded / total : 0);
      request.onload = () => {
        const { status, statusText, responseText } = request;
        resolve(new Response(responseText, { status, statusText }));
      };
      request.onerror = request.onabort = () => reject(new TypeError("The upload broke off."));
      init.signal?.addEventListener("abort", () => request.abort());
      request.send(init.body as Blob);
    });
}
