// Writes a request as a curl command for a POSIX shell. The key itself never appears in it.

const KEY_HEADER = '-H "Authorization: Bearer $SHAPEFIT_API_KEY"';

/** Returns the command, which reads the key from SHAPEFIT_API_KEY if `withKey` is set. */
export function curl({ url, method, headers, text, file, saveAs }, withKey) {
  const isImplied = method === "GET" || text || file;
  const lines = [
    `curl ${isImplied ? "" : `-X ${method} `}${quoted(url.href)}`,
    withKey && KEY_HEADER,
    ...Object.entries(headers).map(([name, value]) => `-H ${quoted(`${name}: ${value}`)}`),
    text && `-d ${quoted(text)}`,
    file && `--data-binary ${quoted(`@${file.name}`)}`,
    saveAs && `-o ${quoted(saveAs)}`,
  ];
  return lines.filter(Boolean).join(" \\\n  ");
}

function quoted(word) {
  return /^[\w@:./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}
