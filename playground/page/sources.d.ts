declare module "*.tst" {
  const text: string;
  export default text;
}
