-- name: petCounts
-- How many pets of some families each person keeps.
SELECT o.name, count(*) AS pets, max(p.born_on) AS youngest
FROM person o JOIN pet p ON p.owner_id = o.id JOIN animals a USING (speciesid)
WHERE a.family IN (:families) GROUP BY o.id ORDER BY pets DESC, o.name;

-- name: findPets
-- Pets with their owners. A null size finds them all.
SELECT p.id, p.name, p.size, o.name AS owner
FROM pet p LEFT JOIN person o ON o.id = p.owner_id
WHERE :size IS NULL OR p.size = :size
ORDER BY p.name LIMIT :limit;

-- name: vaccinate
-- Marks a species' pets as vaccinated, and returns those that were not.
UPDATE pet SET vaccinated = true, version = version + 1
WHERE speciesid = :speciesid AND NOT vaccinated
RETURNING id, name;
