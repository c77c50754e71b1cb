-- name: petCounts
-- How many pets each of some people keeps.
SELECT o.name, count(p.id) AS pets, max(p.name) AS last_pet
FROM person o LEFT JOIN pet p ON p.owner_id = o.id
WHERE o.name IN (:names) GROUP BY o.id, o.name ORDER BY o.name;

-- name: tame
UPDATE pet SET tame = :tame WHERE name = :name;
