// 3Dmol.js is half a megabyte, so only a page that shows a molecule loads it.

export const load3Dmol = () => import("../../vendor/3dmol/3Dmol.es6-min.js");
