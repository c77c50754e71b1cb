/** The tables of blog.ts, as Prisma declares them. */

const KEY = "id Int @id @default(autoincrement())";
const refers = (table: string): string => `${table}_id Int
  ${table} ${table} @relation(fields: [${table}_id], references: [id])`;

export const BLOG_MODELS = `
model author {
  ${KEY}
  name String
  email String
  posts post[]
  remarks remark[]
}
model tag {
  ${KEY}
  name String
  posts post_tag[]
}
model post {
  ${KEY}
  ${refers("author")}
  title String
  body String
  created_at DateTime
  tags post_tag[]
  remarks remark[]
}
model post_tag {
  ${refers("post")}
  ${refers("tag")}
  @@id([post_id, tag_id])
}
model remark {
  ${KEY}
  ${refers("post")}
  ${refers("author")}
  body String
  created_at DateTime
}
model draft {
  ${KEY}
  title String
  body String
  created_at DateTime @default(now())
}
model counter {
  page String @id
  hits Int
}
model account {
  ${KEY}
  balance Int
  payments payment[]
}
model payment {
  ${KEY}
  ${refers("account")}
  amount Int
}
`;
