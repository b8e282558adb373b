/** Each built-in model's URL by its file's name, which scripts/build-models.js writes from the catalog. */
declare const urls: Record<string, () => URL>;
export default urls;
