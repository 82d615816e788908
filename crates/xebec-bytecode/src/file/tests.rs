use super::bytes::Input;
use super::types::{TypeWriter, read_table};
use super::*;
use crate::{Field, Nominal, Type};

fn reloaded(ty: Type) -> Loaded<Type> {
    let mut writer = TypeWriter::new();
    let index = writer.index(ty);
    Ok(read_table(&writer.finish())?[index as usize])
}

#[test]
fn the_header_tells_what_is_wrong() {
    let file = seal(b"body");
    assert_eq!(unseal(&file), Ok(&b"body"[..]));
    assert_eq!(unseal(b">! 1;"), Err(LoadError::NotBytecode));
    (4..file.len()).for_each(|end| assert_eq!(unseal(&file[..end]), Err(LoadError::CutOff)));
    let changed = |at: usize| [&file[..at], &[file[at] + 1], &file[at + 1..]].concat();
    assert_eq!(unseal(&changed(8)), Err(LoadError::Newer(VERSION + 1)));
    assert_eq!(unseal(&changed(file.len() - 1)), Err(LoadError::Damaged));
}

#[test]
fn a_count_needs_the_bytes_to_match() {
    let billions = [0xff, 0xff, 0xff, 0xff, 0x0f];
    assert!(Input(&billions).list(Input::number::<u32>).is_err());
    assert!(Input(&billions).bytes().is_err());
    assert!(Input(&[0xff; 11]).number::<u64>().is_err());
}

#[test]
fn impossible_and_huge_types_are_refused() {
    let refused = |ty, problem| assert_eq!(reloaded(ty), Err(LoadError::Malformed(problem)));
    refused(Type::map(Type::JSON, Type::INT), "a type is impossible");
    refused(Type::tuple([]), "a type is impossible");
    refused(Type::array(Type::META), "a type of the engine is used for a value");
    refused((0..40).fold(Type::INT, |ty, _| Type::tuple([ty, ty])), "a type is too large");
}

#[test]
fn a_struct_from_a_file_is_no_other_programs() {
    let point = |fingerprint, ty| {
        let nominal = Nominal { name: "P".into(), is_enum: false, has_to_str: false, fingerprint };
        let point = Type::nominal(nominal);
        point.define([("P".into(), vec![Field { name: "x".into(), ty }])]);
        point
    };
    let (of_int, of_text) = (point(1, Type::INT), point(2, Type::STR));
    assert_ne!(reloaded(of_int), Ok(of_int));
    assert_eq!(reloaded(of_int), reloaded(of_int));
    assert_eq!(reloaded(of_text).unwrap().variants()[0].fields[0].ty, Type::STR);
}
