import { existsSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { projectRoot } from "../support/processes.js";
import { pages } from "./pages.js";

const prose = (text) => text.replaceAll(/^ *```[^]*?^ *```$/gm, "");

function anchorsOf(file) {
  const headings = prose(pages.find((page) => page.file === file)?.text ?? "").match(/(?<=^#+ ).*/gm) ?? [];
  return headings.map((heading) =>
    heading
      .toLowerCase()
      .replaceAll(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );
}

test.for(pages)("every link in $file leads somewhere", ({ file, text }) => {
  const links = prose(text).match(/(?<=\]\()(?!https?:)[^)\s]+(?=\))/g) ?? [];
  const broken = links.filter((link) => {
    const [path, anchor] = link.split("#");
    const target = path ? join(dirname(file), path) : file;
    return !existsSync(join(projectRoot, target)) || (anchor && !anchorsOf(target).includes(anchor));
  });
  expect(broken).toEqual([]);
});

test("the README lists every page, and a page mentions every example", () => {
  const [readme, ...manual] = pages;
  expect(manual.map(({ file }) => file).filter((file) => !readme.text.includes(`(${file})`))).toEqual([]);
  const examples = readdirSync(join(projectRoot, "examples")).map((name) => `examples/${name}`);
  expect(examples.filter((example) => !pages.some(({ text }) => text.includes(example)))).toEqual([]);
});
